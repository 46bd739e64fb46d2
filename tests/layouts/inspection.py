"""What is wrong with a picture, found by comparing every pair of things with arithmetic of its own."""

from itertools import combinations, pairwise

STEPS = {"west": (-1, 0), "north": (0, -1), "east": (1, 0), "south": (0, 1)}


def rectangle(thing):
    return thing.x - thing.width / 2, thing.y - thing.height / 2, thing.x + thing.width / 2, thing.y + thing.height / 2


def meet(a, b):
    return all(a[axis] < b[axis + 2] - 1e-6 and b[axis] < a[axis + 2] - 1e-6 for axis in (0, 1))


def runs(points):
    return [(min(a[0], b[0]), min(a[1], b[1]), max(a[0], b[0]), max(a[1], b[1])) for a, b in pairwise(points)]


def within(inner, frame):
    return inner.startswith(frame + "/")


def faults(scene):
    """Overlapping nodes or labels, and edges that slant, miss their ports or pass through a node."""
    found = []
    node = {each.id: each for each in scene.nodes}
    for a, b in combinations(scene.nodes, 2):
        if meet(rectangle(a), rectangle(b)) != within(b.id, a.id):
            found.append(f"nodes {a.id} and {b.id}")
    labels = [(each.id, each.label) for each in (*scene.nodes, *scene.edges) if each.label]
    labels += [("", plate.label) for plate in scene.plates]
    for (_, a), (_, b) in combinations(labels, 2):
        if meet(rectangle(a), rectangle(b)):
            found.append(f"labels {a.text} and {b.text}")
    for owner, label in labels:
        covered = (n for n in scene.nodes if meet(rectangle(label), rectangle(n)) and not within(owner, n.id))
        found += (f"label {label.text} on {each.id}" for each in covered if owner or each.shape != "frame")
    for edge in scene.edges:
        if any(run[0] != run[2] and run[1] != run[3] for run in runs(edge.points)):
            found.append(f"edge {edge.id} slants")
        for end, (tip, bend) in zip(edge.ends, (edge.points[:2], edge.points[:-3:-1]), strict=True):
            at = node[end.node]
            port = next(port for port in at.ports if port.name == end.name)
            dx, dy = port.lead[-1] if port.lead else (port.dx, port.dy)
            outwards = sum((bend[axis] - tip[axis]) * STEPS[port.side][axis] for axis in (0, 1))
            if abs(tip[0] - at.x - dx) + abs(tip[1] - at.y - dy) > 1e-6 or not (port.lead or outwards > 0):
                found.append(f"edge {edge.id} misses {end}")
        for each in scene.nodes:
            entered = within(edge.id, each.id) or any(
                end.node == each.id or within(each.id, end.node) for end in edge.ends
            )
            if not (each.shape == "frame" and entered) and any(meet(run, rectangle(each)) for run in runs(edge.points)):
                found.append(f"edge {edge.id} through {each.id}")
    return found


def bends(scene):
    return sum(len(edge.points) - 2 for edge in scene.edges)


def _edge_runs(scene):
    return [(edge.id, run) for edge in scene.edges for run in runs(edge.points)]


def crossings(scene):
    return sum(first != second and meet(a, b) for (first, a), (second, b) in combinations(_edge_runs(scene), 2))


def shared_runs(scene):
    """Pairs of edges that lie on top of each other, and so cannot be told apart."""
    return [
        (first, second)
        for (first, a), (second, b) in combinations(_edge_runs(scene), 2)
        for axis in (0, 1)
        if first != second
        and a[axis] == a[axis + 2] == b[axis] == b[axis + 2]
        and min(a[3 - axis], b[3 - axis]) > max(a[1 - axis], b[1 - axis])
    ]


def struck_labels(scene):
    """Labels that an edge runs through."""
    return [label.text for label in scene.labels if any(meet(rectangle(label), run) for _, run in _edge_runs(scene))]


def split_plates(scene):
    """How many more boxes there are than plates."""
    return len(scene.plates) - len({plate.name for plate in scene.plates})


def trespassers(scene):
    """Nodes in the box of a plate that they are not on. A fixed value may be: it is the same in every copy."""
    return [
        (plate.name, node.id)
        for plate in scene.plates
        for node in scene.nodes
        if not any(node.id in other.members for other in scene.plates if other.name == plate.name)
        and node.shape not in ("clamp", "observation", "frame")
        and not (node.parent and node.shape == "equality")
        and meet(rectangle(node), (plate.box.left, plate.box.top, plate.box.right, plate.box.bottom))
    ]
