"""The Mesh itself: elements, topology and point location."""
