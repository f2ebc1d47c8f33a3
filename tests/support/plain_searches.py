"""The usual baselines in plain NumPy, from their equations. They draw as the built-ins do."""

import math

import numpy as np


def uniforms(rng, rows, columns):
    """SplitMix64 in Python's integers, each output cut into three."""
    state, outputs, size = int(rng.random() * 2**53) << 11, [], rows * columns
    for _ in range(size // 3):
        z = state = (state + 0x9E3779B97F4A7C15) % 2**64
        z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9 % 2**64
        z = (z ^ z >> 27) * 0x94D049BB133111EB % 2**64
        outputs.append(z ^ z >> 31)
    shares = [(z >> shift) % 2**21 / 2**21 for shift in (0, 21, 42) for z in outputs]
    return np.reshape([*shares, *rng.random(size % 3)], (rows, columns))


def pick(rng, count):
    return int(rng.random() * count)


def shuffle(rng, items):
    for i in reversed(range(1, len(items))):
        j = pick(rng, i + 1)
        items[i], items[j] = items[j], items[i]


def keep_unless_worse(problem, x, members, fitness, i):
    x = x.clip(0, problem.upper)
    if (found := problem.evaluate(x)) >= fitness[i]:
        members[i], fitness[i] = x, found


def gwo(problem, rng, pack_size, a_start):
    pack, seen = problem.starts(pack_size), []
    while True:
        seen += zip(problem.evaluate_all(pack), pack.copy(), strict=True)
        seen = sorted(seen, key=lambda entry: -entry[0])[:3]
        leaders, a = np.array([x for _, x in seen]), a_start * (1 - problem.progress)
        for x in pack:
            r = uniforms(rng, 6, x.size)
            steps = a * (2 * r[::2] - 1) * abs(2 * r[1::2] * leaders - x)
            x[:] = (leaders - steps).mean(axis=0).clip(0, problem.upper)


def woa(problem, rng, pod_size, a_start, spiral_rate, spiral_shape, draws):
    pod = problem.starts(pod_size)
    while True:
        problem.evaluate_all(pod)
        best, a = problem.best.copy(), a_start * (1 - problem.progress)
        for x in pod:
            if rng.random() < spiral_rate:
                turn = 2 * rng.random() - 1
                spiral = math.exp(spiral_shape * turn) * math.cos(2 * math.pi * turn)
                moved = best + abs(best - x) * spiral
            else:
                big_a, big_c = a * (2 * rng.random() - 1), 2 * rng.random()
                if abs(big_a) < 1:
                    prey = best
                elif draws == "whale":
                    prey = pod[pick(rng, pod_size)]
                else:
                    prey = np.array([column[pick(rng, pod_size)] for column in pod.T])
                moved = prey - big_a * abs(big_c * prey - x)
            x[:] = moved.clip(0, problem.upper)


def de(problem, rng, population, weight, crossover_rate, base):
    members = problem.starts(population)
    fitness = problem.evaluate_all(members)
    while True:
        old, best = members.copy(), fitness.argmax()
        for i, x in enumerate(old):
            others, chosen = [n for n in range(population) if n != i], []
            while len(chosen) < 3:
                chosen += {others[pick(rng, len(others))]} - set(chosen)
            a, b, c = chosen
            mutant = old[best if base == "best" else a] + weight * (old[b] - old[c])
            chance, fresh = uniforms(rng, 2, x.size)
            taken = (chance < crossover_rate) | (np.arange(x.size) == pick(rng, x.size))
            mutant = np.where(
                (mutant < 0) | (mutant > problem.upper), fresh * problem.upper, mutant
            )
            keep_unless_worse(problem, np.where(taken, mutant, x), members, fitness, i)


def cuckoo(problem, rng, nests, discovery, step, exponent):
    beta, eggs, one, other = exponent, problem.starts(nests), [*range(nests)], [*range(nests)]
    sigma = math.gamma(1 + beta) * math.sin(math.pi * beta / 2) / math.gamma((1 + beta) / 2)
    sigma = (sigma / beta / 2 ** ((beta - 1) / 2)) ** (1 / beta)
    fitness = problem.evaluate_all(eggs)
    while True:
        u, v, normal = rng.standard_normal((*eggs.shape, 3)).transpose(2, 0, 1)
        flights = step * sigma * u / abs(v) ** (1 / beta) * (eggs - eggs[fitness.argmax()])
        for i, x in enumerate(eggs + flights * normal):
            keep_unless_worse(problem, x, eggs, fitness, i)
        shuffle(rng, one)
        shuffle(rng, other)
        walks = rng.random() * (eggs[one] - eggs[other])
        walks *= np.vstack([uniforms(rng, 1, problem.dimension) for _ in eggs]) > discovery
        for i, x in enumerate(eggs + walks):
            keep_unless_worse(problem, x, eggs, fitness, i)


def sparrow(problem, rng, flock_size, producers, scouts, safety):
    flock, birds, size = problem.starts(flock_size), [*range(flock_size)], problem.dimension
    fitness = problem.evaluate_all(flock)
    memory, merit = flock.copy(), fitness.copy()
    producers, scouts = max(1, round(producers * flock_size)), round(scouts * flock_size)
    iterations = (problem.budget - flock_size) / (flock_size + scouts)

    def land(i, x):
        flock[i] = x.clip(0, problem.upper)
        fitness[i] = problem.evaluate(flock[i])

    while True:
        order, safe = np.argsort(-merit, kind="stable"), rng.random() < safety
        best, worst = memory[merit.argmax()], flock[order[-1]].copy()
        ranked = [*enumerate(order, 1)]
        for rank, i in ranked[:producers]:
            if safe:
                land(i, memory[i] * math.exp(-rank / ((1 - rng.random()) * iterations)))
            else:
                land(i, memory[i] + rng.standard_normal())
        leader = flock[fitness.argmax()].copy()
        for rank, i in ranked[producers:]:
            if rank > flock_size / 2:
                land(i, rng.standard_normal() * np.exp((worst - memory[i]) / rank**2))
            else:
                inverse = np.linalg.pinv(np.sign(rng.random((1, size)) - 0.5))
                land(i, leader + abs(memory[i] - leader) @ inverse @ np.ones((1, size)))
        shuffle(rng, birds)
        for i in birds[:scouts]:
            if merit[i] < merit.max():
                land(i, best + rng.standard_normal(size) * abs(memory[i] - best))
            else:
                k = 2 * rng.random() - 1
                land(i, memory[i] + k * abs(memory[i] - worst) / (merit[i] - merit.min() + 1e-50))
        better = fitness > merit
        memory[better], merit[better] = flock[better], fitness[better]


def cma_es(problem, rng, sigma, population_factor):
    """Figure 6 of Hansen's tutorial, with whole matrices."""
    first, n = problem.starts(1)[0], problem.dimension
    problem.evaluate(first)
    size = max(4, round(population_factor * (4 + int(3 * math.log(max(2, n))))))
    start = first / problem.upper
    while True:
        _cma_es_until_stalled(problem, rng, np.array([*map(_unfolded, start)]), sigma, size)
        start = rng.random(n)


def _folded(x, margin=0.05):
    x = (x + margin) % (2 + 4 * margin)
    x = np.minimum(x, 2 + 4 * margin - x) - margin
    low, high = (x + margin) ** 2 / (4 * margin), 1 - (x - 1 - margin) ** 2 / (4 * margin)
    return np.select([x < margin, x > 1 - margin], [low, high], x)


def _unfolded(share):
    low, high = -0.05, 1.05
    for _ in range(60):
        middle = (low + high) / 2
        low, high = (middle, high) if _folded(middle) < share else (low, middle)
    return low


def _cma_es_until_stalled(problem, rng, mean, sigma, size):
    n, mu, widest = mean.size, size // 2, max(sigma, 1 / 3)
    w = np.log((size + 1) / 2) - np.log(np.arange(1, size + 1))
    mu_eff, mu_eff_minus = (part.sum() ** 2 / (part**2).sum() for part in (w[:mu], w[mu:]))
    diagonal = n > 1000
    speed = (n + 2) / 3 if diagonal else 1
    c_1 = speed * 2 / ((n + 1.3) ** 2 + mu_eff)
    c_mu = min(1 - c_1, speed * 2 * (mu_eff - 2 + 1 / mu_eff) / ((n + 2) ** 2 + mu_eff))
    alpha = min(1 + c_1 / c_mu, 1 + 2 * mu_eff_minus / (mu_eff + 2), (1 - c_1 - c_mu) / (n * c_mu))
    w = np.append(w[:mu] / w[:mu].sum(), -alpha * w[mu:] / w[mu:].sum())
    c_s, c_c = (mu_eff + 2) / (n + mu_eff + 5), (4 + mu_eff / n) / (n + 4 + 2 * mu_eff / n)
    d_s = 1 + 2 * max(0, math.sqrt((mu_eff - 1) / (n + 1)) - 1) + c_s
    chi = math.sqrt(n) * (1 - 1 / (4 * n) + 1 / (21 * n**2))
    cov, root, p_s, p_c, generation, flat = np.eye(n), np.eye(n), np.zeros(n), np.zeros(n), 0, 0
    while flat < 2 and sigma * math.sqrt(cov.diagonal().max()) > 1e-11:
        z, generation = rng.standard_normal((size, n)), generation + 1
        fitness = problem.evaluate_all(_folded(mean + sigma * z @ root.T) * problem.upper)
        order = np.argsort(-fitness, kind="stable")
        z, y = z[order], z[order] @ root.T
        mean = mean + sigma * w[:mu] @ y[:mu]
        p_s = (1 - c_s) * p_s + math.sqrt(c_s * (2 - c_s) * mu_eff) * w[:mu] @ z[:mu]
        length = np.linalg.norm(p_s)
        h = float(length / math.sqrt(1 - (1 - c_s) ** (2 * generation)) < (1.4 + 2 / (n + 1)) * chi)
        p_c = (1 - c_c) * p_c + h * math.sqrt(c_c * (2 - c_c) * mu_eff) * w[:mu] @ y[:mu]
        rescaled = w * np.where(w < 0, n / (z**2).sum(axis=1), 1)
        cov = (1 + c_1 * (1 - h) * c_c * (2 - c_c) - c_1 - c_mu * w.sum()) * cov
        cov += c_1 * np.outer(p_c, p_c) + c_mu * (y.T * rescaled) @ y
        cov = np.diag(cov.diagonal()) if diagonal else cov
        if generation % max(1, int(0.5 / (n * (c_1 + c_mu)))) == 0:
            root = np.linalg.cholesky(cov)
        sigma *= math.exp(min(1, c_s / d_s * (length / chi - 1)))
        sigma = min(sigma, widest / math.sqrt(cov.diagonal().max()))
        flat = flat + 1 if fitness[order[0]] == fitness[order[3 * size // 4]] else 0
