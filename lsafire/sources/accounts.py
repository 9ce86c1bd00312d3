"""Finds a data service's account, in the environment or in ~/.netrc."""

import netrc
import os
from dataclasses import dataclass, field
from pathlib import Path

from lsafire.errors import SourceError


@dataclass(frozen=True)
class Account:
    login: str = field(repr=False)
    password: str = field(repr=False)


@dataclass(frozen=True)
class AccountKind:
    sign_up: str  # where to get one
    password_variable: str
    login_variable: str = ""
    fixed_login: str = ""  # for a service that has only a key: its login in ~/.netrc

    @property
    def remedy(self) -> str:
        variables = " and ".join(filter(None, (self.login_variable, self.password_variable)))
        return f"Set {variables}, or use ~/.netrc. An account is free at {self.sign_up}"

    def find(self, host: str) -> Account | None:
        login = os.environ.get(self.login_variable, "").strip()
        password = os.environ.get(self.password_variable, "").strip("\r\n")
        if password and (login or self.fixed_login):
            return Account(login or self.fixed_login, password)
        if login or password:
            raise SourceError(f"Half of an account is set. {self.remedy}.")
        # Not the file's `default` entry, whose password is meant for other hosts.
        login, _, password = _netrc_entries().get(host, ("", "", ""))
        if password and self.fixed_login in ("", login):
            return Account(login, password)
        return None


def _netrc_entries() -> dict[str, tuple[str, str, str]]:
    path = Path(os.environ.get("NETRC") or "~/.netrc").expanduser()
    try:
        return dict(netrc.netrc(path).hosts)
    except FileNotFoundError:
        return {}
    except OSError as error:
        raise SourceError(f"{path} cannot be read ({error.strerror}). Check it.") from None
    except (netrc.NetrcParseError, UnicodeError):
        # The parser's own message quotes the file, and so perhaps a password.
        raise SourceError(
            f"{path} is not a netrc file. Write each account as:"
            ' machine HOST login NAME password "PASSWORD".'
        ) from None
