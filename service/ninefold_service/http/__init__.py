"""The routes, made from the catalog, and what stands around them."""
