"""One file for each mesh format, each giving a RawMesh. `registry` lists them."""
