"""From a placed graph to a scene, with its labels and plate boxes."""
