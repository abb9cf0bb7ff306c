<!--sample--><shop xmlns:p="urn:p"><book p:id="b1"><title>Émile</title><price>9.5</price></book><?sort by title?></shop>
