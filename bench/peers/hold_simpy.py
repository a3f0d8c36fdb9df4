"""The hold model in SimPy. For each count on standard input, runs that many events and then prints a line."""
import random
import sys

import simpy


def hold(env):
    while True:
        yield env.timeout(random.getrandbits(20))


env = simpy.Environment()
for _ in range(int(sys.argv[1])):
    env.process(hold(env))
for line in sys.stdin:
    for _ in range(int(line)):
        env.step()
    print("done", flush=True)
