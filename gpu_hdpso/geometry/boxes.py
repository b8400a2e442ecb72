"""Build bounding boxes over ranges of city numbers, for kernels/edge/candidate_lists.cuh to
search."""

import numpy as np

from gpu_hdpso.kernel_constants import EDGE


def box_trees(points: np.ndarray) -> np.ndarray:
    """Give the boxes by [member][node][low, high][axis]. Node 1 is the root, and the second half
    are the leaves."""
    members, cities, axes = points.shape
    leaves = -(-cities // EDGE.LEAF_CITIES)
    level = 1 << (leaves - 1).bit_length()
    # Members last, so that NumPy's inner loops are long. A high corner is a low one of -points.
    spread = np.full((level * EDGE.LEAF_CITIES, 2, axes, members), np.inf)
    spread[:cities, 0] = points.transpose(1, 2, 0)
    np.negative(spread[:cities, 0], out=spread[:cities, 1])
    boxes = np.full((2 * level, 2, axes, members), np.inf)
    boxes[level:] = spread.reshape(level, EDGE.LEAF_CITIES, 2, axes, members).min(axis=1)
    while level := level // 2:
        children = boxes[2 * level : 4 * level]
        np.minimum(children[0::2], children[1::2], out=boxes[level : 2 * level])
    boxes[:, 1] *= -1
    return boxes.transpose(3, 0, 1, 2)
