"""A Spark data source over stored documents. docs/spark.md has its options.

spark.dataSource.register(xpaccel.spark.XPathDataSource)
spark.read.format("xpaccel").options(servers="HOST:PORT", prefix="feeds/", rows="//person").load()
"""

from importlib.util import find_spec

if not (find_spec("pyspark") and find_spec("pyarrow")):
    raise ImportError("the Spark data source needs pyspark and pyarrow: pip install 'xpaccel[spark]'")

from ._source import XPathDataSource

__all__ = ["XPathDataSource"]
