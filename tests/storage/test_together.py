"""Files that several ranks write. Threads stand for the ranks."""

from concurrent.futures import ThreadPoolExecutor
from threading import Barrier

import numpy as np
import pytest

from varvisc import RunError
from varvisc.storage.archive import read_archive, write_archive
from varvisc.storage.together import Rows

FIELD = np.random.default_rng(1).random((50, 2, 3))
ORDER = np.random.default_rng(2).permutation(50)


class Rank:
    size = 3

    def __init__(self, rank, board, barrier):
        self.rank, self._board, self._barrier = rank, board, barrier

    def allgather(self, value):
        self._board[self.rank] = value
        self._barrier.wait()
        values = list(self._board)
        self._barrier.wait()
        return values

    def allreduce(self, value):
        return sum(self.allgather(value))

    def alltoall(self, values):
        return [sent[self.rank] for sent in self.allgather(values)]

    def bcast(self, value):
        return self.allgather(value)[0]

    gather = allgather


def write(paths):
    """What each rank raised."""
    board, barrier = [None] * 3, Barrier(3, timeout=20)

    def one(rank):
        own = np.split(ORDER, [35, 35])[rank]  # one rank has no rows
        arrays = {"field": Rows(own, FIELD[own]), "step": np.array(7)}
        write_archive(Rank(rank, board, barrier), paths[rank], arrays)

    with ThreadPoolExecutor(3) as pool:
        return [job.exception() for job in [pool.submit(one, rank) for rank in range(3)]]


def test_a_rank_on_a_disk_of_its_own_still_gets_its_rows_written(tmp_path):
    (tmp_path / "elsewhere").mkdir()
    (stale := tmp_path / "elsewhere/.a.partial").write_bytes(bytes(100))
    assert not any(write([tmp_path / "a", tmp_path / "a", tmp_path / "elsewhere/a"]))
    arrays = read_archive(tmp_path / "a")
    assert np.array_equal(arrays["field"], FIELD)
    assert (arrays["step"], stale.read_bytes()) == (7, bytes(100))


def test_damage_to_a_ranks_rows_is_found(tmp_path):
    write([path := tmp_path / "a"] * 3)
    path.write_bytes(path.read_bytes().replace(FIELD[40].tobytes(), FIELD[41].tobytes()))
    with pytest.raises(ValueError, match="bad checksum of field"):
        read_archive(path)


def test_every_rank_learns_that_the_file_cannot_be_written(tmp_path):
    (tmp_path / "file").touch()
    assert [type(error) for error in write([tmp_path / "file/a"] * 3)] == [RunError] * 3
