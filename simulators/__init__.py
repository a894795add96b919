from simulators.kinetics.simulation import Simulation, simulate
