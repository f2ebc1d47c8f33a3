from wsnlab.problems import KINDS


def sample_instance(kind, seed=0):
    return KINDS[kind].sample(seed)
