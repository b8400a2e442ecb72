"""The list of methods. Each is imported when it is first used."""

METHODS = {
    "none": "gpu_hdpso.methods.swarm.method:NO_MUTATION",
    "reversion": "gpu_hdpso.methods.swarm.method:REVERSION",
    "ant": "gpu_hdpso.methods.swarm.method:ANT",
    "nearest": "gpu_hdpso.methods.swarm.method:NEAREST",
    "edge": "gpu_hdpso.methods.edge.method:METHOD",
    "ruin": "gpu_hdpso.methods.ruin.method:METHOD",
    "sa": "gpu_hdpso.methods.baselines.method:ANNEALING",
    "ga": "gpu_hdpso.methods.baselines.method:GENETIC",
    "acs": "gpu_hdpso.methods.baselines.method:COLONY_SYSTEM",
    "mmas": "gpu_hdpso.methods.baselines.method:MAX_MIN_COLONY",
}
OWN_MUTATION = "gpu_hdpso.methods.swarm.method:OWN_MUTATION"
# If no method is named, the first of these that can solve the problem does.
STRONGEST = ("edge", "ruin")
