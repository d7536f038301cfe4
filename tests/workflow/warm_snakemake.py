"""Importing this module does the slow part of Snakemake's start, for `forked` to inherit."""

import snakemake.cli
import snakemake.executors.local
import snakemake.workflow

snakemake.cli.get_argument_parser()  # which finds and imports the plugins
