"""The parameters, topic by topic. `config.schema` joins them into one table."""
