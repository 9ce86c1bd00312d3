"""The private PostgreSQL cluster. It listens only on a Unix socket that its owner alone can use."""

import fcntl
import hashlib
import os
import pwd
import shlex
import shutil
import socket
import stat
import subprocess
import time
import uuid
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import quote

import psycopg
from psycopg import sql

from lsafire.errors import DatabaseError
from lsafire.store.postgres.programs import find_installation

PORT = 5432
SOCKET_NAME = f".s.PGSQL.{PORT}"
LONGEST_SOCKET_PATH_BYTES = 100
WAIT_SECONDS = 600  # recovery after a crash can be long
DYING_SECONDS = 20.0  # for the last processes of a stopped or crashed server to end
CONFIGURATION = f"""
listen_addresses = ''
port = {PORT}
timezone = 'UTC'
shared_buffers = 256MB
work_mem = 32MB
max_wal_size = 2GB
random_page_cost = 1.1
log_checkpoints = off
# Twenty years of monthly partitions, each with its indexes, in one query.
max_locks_per_transaction = 512
"""


class Cluster:
    def __init__(self, home: Path) -> None:
        self.home = home
        self.data = home / "postgres"
        self.log = home / "postgres.log"
        self._account = _unprivileged_account() if os.geteuid() == 0 else None

    def start(self, database: str) -> str:
        """Makes and starts whatever is missing, and returns the database's URL."""
        with self._exclusive():
            if not self.data.exists():
                self._initialise()
            sockets = self._await_sockets() or self._launch()
            with self._maintenance(sockets) as connection:
                known = "SELECT FROM pg_database WHERE datname = %s"
                if not connection.execute(known, [database]).rowcount:
                    connection.execute(
                        sql.SQL("CREATE DATABASE {}").format(sql.Identifier(database))
                    )
        return _url(sockets, database)

    def drop(self, database: str) -> None:
        """Removes a database, and disconnects its users."""
        with psycopg.connect(self.start("postgres"), autocommit=True) as connection:
            drop = sql.SQL("DROP DATABASE IF EXISTS {} WITH (FORCE)")
            connection.execute(drop.format(sql.Identifier(database)))

    def stop(self) -> bool:
        """Returns whether the cluster was running."""
        if not self.data.exists():
            return False
        with self._exclusive():
            sockets = self._await_sockets()
            if sockets:
                self._run("pg_ctl", self.data, "stop", "--mode=fast", f"--timeout={WAIT_SECONDS}")
                shutil.rmtree(sockets, ignore_errors=True)
        return sockets is not None

    @contextmanager
    def _exclusive(self) -> Iterator[None]:
        """Keeps two commands that start at once from making or starting two clusters."""
        try:
            self.home.mkdir(parents=True, exist_ok=True)
            with (self.home / "postgres.lock").open("a") as lock:
                fcntl.flock(lock, fcntl.LOCK_EX)
                yield
        except OSError as error:
            raise DatabaseError(
                f"{error.filename or self.home} cannot be used for the private database"
                f" ({error.strerror}). Set LSAFIRE_HOME to a folder of your own."
            ) from None

    def _initialise(self) -> None:
        # Made aside and renamed, so that an interrupted run leaves no half cluster.
        unfinished = self.home / "postgres.new"
        shutil.rmtree(unfinished, ignore_errors=True)
        self._make_private(unfinished)
        options = "--username=postgres", "--auth=trust", "--encoding=UTF8", "--no-locale"
        self._run("initdb", unfinished, *options)
        with (unfinished / "postgresql.conf").open("a") as configuration:
            configuration.write(CONFIGURATION)
        unfinished.rename(self.data)

    def _launch(self) -> Path:
        sockets = self.home / "sockets"
        if not self._suits_a_socket(sockets):
            tag = hashlib.sha256(bytes(self.home)).hexdigest()[:12]
            sockets = Path(f"/tmp/lsafire-{os.geteuid()}-{tag}")
        self._make_private(sockets)
        options = "start", f"--options=-k {shlex.quote(str(sockets))}", f"--timeout={WAIT_SECONDS}"
        with self._server_lock() as lock:
            # Left by a crash, or copied with the folder. PostgreSQL would take any process with
            # their number for a rival, even a zombie.
            (self.data / "postmaster.pid").unlink(missing_ok=True)
            (sockets / f"{SOCKET_NAME}.lock").unlink(missing_ok=True)
            self._run("pg_ctl", self.data, *options, inherited=[lock])
        return sockets

    @contextmanager
    def _server_lock(self) -> Iterator[int]:
        """The server inherits it and holds it for life, which other machines can see too."""
        with (self.home / "server.lock").open("a") as lock:
            deadline = time.monotonic() + DYING_SECONDS
            while not _can_lock(lock.fileno()):
                if time.monotonic() > deadline:
                    raise DatabaseError(
                        f"The private database in {self.home} is held by a server that does not"
                        " answer here, perhaps on another machine. Run lsafire db stop there, or"
                        " set LSAFIRE_HOME to a local folder."
                    )
                time.sleep(0.1)
            yield lock.fileno()

    def _await_sockets(self) -> Path | None:
        """The socket folder of the server, once it is ready; None if none runs."""
        deadline = time.monotonic() + WAIT_SECONDS
        while time.monotonic() < deadline:
            try:
                lines = (self.data / "postmaster.pid").read_text().splitlines()
            except FileNotFoundError:
                return None
            # The file outlives a crash or a power cut, so only an answer counts.
            if len(lines) < 8 or not _answers(Path(lines[4]) / SOCKET_NAME):
                return None
            if lines[7].strip() == "ready":
                return Path(lines[4]) if self._is_served_by(Path(lines[4])) else None
            time.sleep(0.1)
        raise DatabaseError(f"The private database does not become ready. See {self.log}.")

    def _is_served_by(self, sockets: Path) -> bool:
        """A copy of a running cluster's folder still names the original's server."""
        probe = self.data / f"probe-{uuid.uuid4().hex}"
        probe.touch()
        try:
            with self._maintenance(sockets) as connection:
                seen = "SELECT WHERE (pg_stat_file(%s, true)).size IS NOT NULL"
                return bool(connection.execute(seen, [probe.name]).rowcount)
        finally:
            probe.unlink()

    def _maintenance(self, sockets: Path) -> psycopg.Connection:
        try:
            return psycopg.connect(_url(sockets, "postgres"), autocommit=True)
        except psycopg.OperationalError as error:
            cause = str(error).splitlines()[0]
            raise DatabaseError(f"The private database refuses: {cause}. See {self.log}.") from None

    def _suits_a_socket(self, folder: Path) -> bool:
        short = len(bytes(folder / SOCKET_NAME)) <= LONGEST_SOCKET_PATH_BYTES
        # PostgreSQL reads the folder's name as a list, and clients read it from a URL.
        plain = quote(str(folder)) == str(folder)
        return short and plain and self._reachable(folder)

    def _reachable(self, path: Path) -> bool:
        return self._account is None or all(
            parent.stat().st_mode & stat.S_IXOTH for parent in path.parents
        )

    def _make_private(self, folder: Path) -> None:
        owner = self._account.pw_uid if self._account else os.geteuid()
        folder.mkdir(mode=0o700, exist_ok=True)
        found = folder.lstat()
        if not stat.S_ISDIR(found.st_mode) or found.st_uid not in (owner, os.geteuid()):
            raise DatabaseError(f"{folder} belongs to another user. Have it removed.")
        folder.chmod(0o700)
        if self._account:
            os.chown(folder, owner, self._account.pw_gid)

    def _run(
        self, program: str, data: Path, *arguments: str, inherited: Sequence[int] = ()
    ) -> None:
        version = data / "PG_VERSION"
        installation = find_installation(int(version.read_text()) if version.exists() else None)
        account = self._account
        if account and not self._reachable(installation.folder / program):
            raise DatabaseError(
                f"PostgreSQL will not run as root, and the user {account.pw_name} may not reach"
                f" its programs in {installation.folder}. Install it where all users can, or run"
                " lsafire as another user."
            )
        handle = os.open(data, os.O_RDONLY)
        # Where the server's account may not walk to the folder (under root's home, say), it is
        # handed the open folder instead, and gains no access to anything around it.
        path = data if self._reachable(data) else Path(f"/proc/self/fd/{handle}")
        try:
            with self.log.open("a") as log:
                start = log.tell()
                status = subprocess.run(
                    [installation.folder / program, f"--pgdata={path}", *arguments],
                    stdin=subprocess.DEVNULL,
                    stdout=log,
                    stderr=log,
                    cwd="/",
                    env={"PATH": os.environ.get("PATH", os.defpath), "LC_ALL": "C"},
                    pass_fds=[handle, *inherited],
                    start_new_session=True,
                    user=account and account.pw_uid,
                    group=account and account.pw_gid,
                    extra_groups=[] if account else None,
                    check=False,
                ).returncode
        finally:
            os.close(handle)
        if status:
            lines = self.log.read_bytes()[start:].decode(errors="replace").splitlines()
            causes = [line for line in lines if "FATAL" in line or "error" in line] or lines[-1:]
            raise DatabaseError(
                f"{program} failed for the private database in {self.home}: {' '.join(causes[:1])}."
                f" See {self.log}, or set LSAFIRE_HOME to another folder."
            )


def _unprivileged_account() -> pwd.struct_passwd:
    """PostgreSQL refuses to run as root."""
    try:
        return pwd.getpwnam("postgres")
    except KeyError:
        return pwd.getpwnam("nobody")


def _can_lock(handle: int) -> bool:
    try:
        fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True


def _answers(path: Path) -> bool:
    with socket.socket(socket.AF_UNIX) as probe:
        return probe.connect_ex(str(path)) == 0


def _url(sockets: Path, database: str) -> str:
    return f"postgresql://postgres@/{database}?host={sockets}&port={PORT}"
