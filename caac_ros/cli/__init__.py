"""The `caac` command. Each module registers its subcommands, and imports late to start fast."""
