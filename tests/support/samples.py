from wsnlab.problems import KINDS


def sample_instance(kind, seed=0, needs=None):
    return KINDS[kind].sample_for(needs, seed)
