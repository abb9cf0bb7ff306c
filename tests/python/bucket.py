#!/usr/bin/env python3
"""A throwaway S3 bucket on loopback, served by moto.

`bucket.py COMMAND...` runs a command beside one. It finds the address in XPACCEL_BUCKET, and the rest in AWS_*.
"""

import io
import logging
import os
import subprocess
import sys
import threading
import uuid

import boto3
from botocore.config import Config
from moto.moto_server.werkzeug_app import create_backend_app
from werkzeug.serving import make_server

KEY = "dummy"


class Bucket:
    """`interfere(method, key, serve)` may answer a request in the bucket's place, by returning a status."""

    def __init__(self):
        logging.getLogger("werkzeug").setLevel(logging.CRITICAL)
        self.name, self.interfere, self.requests = f"test-{uuid.uuid4().hex}", None, []
        self._moto, self._turn = create_backend_app("s3"), threading.Lock()
        self._server = make_server("127.0.0.1", 0, self._answer, threaded=True)
        threading.Thread(target=self._server.serve_forever, daemon=True).start()
        endpoint = f"http://127.0.0.1:{self._server.server_port}"
        self.url = f"s3://{self.name}/store"
        self.env = {
            "AWS_ENDPOINT_URL": endpoint,
            "AWS_ENDPOINT_URL_S3": endpoint,
            "AWS_ALLOW_HTTP": "true",
            "AWS_ACCESS_KEY_ID": KEY,
            "AWS_SECRET_ACCESS_KEY": KEY,
            "AWS_REGION": "us-east-1",
            "NO_PROXY": "127.0.0.1",
        }
        keys = {"aws_access_key_id": KEY, "aws_secret_access_key": KEY, "region_name": "us-east-1"}
        self.s3 = boto3.client("s3", endpoint_url=endpoint, config=Config(proxies={}), **keys)
        self.s3.create_bucket(Bucket=self.name)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.stop()

    def stop(self):
        self.interfere = lambda *_: "503 Service Unavailable"
        self._server.shutdown()
        self._server.server_close()

    def keys(self, prefix=""):
        pages = self.s3.get_paginator("list_objects_v2").paginate(Bucket=self.name, Prefix=f"store/{prefix}")
        return [entry["Key"].removeprefix("store/") for page in pages for entry in page.get("Contents", [])]

    def read(self, key):
        return self.s3.get_object(Bucket=self.name, Key=f"store/{key}")["Body"].read()

    def write(self, key, content):
        self.s3.put_object(Bucket=self.name, Key=f"store/{key}", Body=content)

    def _answer(self, environ, start_response):
        method, key = environ["REQUEST_METHOD"], environ["PATH_INFO"].removeprefix(f"/{self.name}/store/")
        self.requests.append((method, key))
        length = int(environ.get("CONTENT_LENGTH") or 0)
        body = environ["wsgi.input"].read(length)
        environ["wsgi.input"] = io.BytesIO(body)

        def serve(start=lambda *_: None):
            # moto checks a write's condition and then writes, with no lock of its own.
            with self._turn:
                return list(self._moto(environ, start))

        status = "400 Bad Request" if len(body) < length else self.interfere and self.interfere(method, key, serve)
        if not status:
            return serve(start_response)
        start_response(status, [("Content-Length", "0")])
        return []


if __name__ == "__main__":
    with Bucket() as bucket:
        sys.exit(
            subprocess.run(sys.argv[1:], env={**os.environ, **bucket.env, "XPACCEL_BUCKET": bucket.url}).returncode
        )
