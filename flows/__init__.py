"""The command line, the pipeline and its Prefect flow."""
