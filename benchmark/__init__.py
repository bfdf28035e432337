"""The measurements of docs/benchmarks.md. `python -m benchmark --help` lists the sections.

    speed/            sections that take times in one process, with the contestants in turns
    loops/            sections that take no times, and so use every core
    nodes/            sections that run the nodes over DDS
    peers/            other libraries' controllers
    plants/           published plants, and problems.py the others
    disturbances.py   sequences that break the learner's assumptions
    records.py        real disturbances, derived from their public sources
    learning.py       experiments on the learner
    literal.py        the paper's program as written

The tests also use the last six.
"""
