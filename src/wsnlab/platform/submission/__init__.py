"""Sending a study to a cluster through Ray's job API, and getting its results back.

`submitting`, `following` and `fetching` are the three commands. They run on the user's machine, and
talk to the head through `job_server`. What the jobs run on the head is `on_head`.
"""
