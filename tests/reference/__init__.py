"""A slow, plain decoder of .ifl files, written from docs/format alone to prove that those pages are enough.

It shares no code with iflow. Each module names the page that it follows.
"""
