"""Who runs a study: this process, this machine's cores, or a Dask cluster."""
