"""The data services, on loopback. They use no code of lsafire's.

They follow real answers and the makers' own clients, which `tests/sources/test_stand_ins.py` runs
against them.
"""
