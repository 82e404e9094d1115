"""The errors that nfisac raises on purpose. Their messages are written for the user."""


class NfisacError(Exception):
    """Base of every error below."""


class InputError(NfisacError, ValueError):
    """A file, value or option is wrong. The message names the file and key where they are known."""

    def __init__(self, reason: str, key: str = "", file: str = "") -> None:
        # Quoted input may hold half of a surrogate pair, which cannot be printed.
        reason, key = (text.encode("utf-8", "backslashreplace").decode() for text in (reason, key))
        super().__init__(reason, key, file)
        self.reason, self.key, self.file = reason, key, file

    def __str__(self) -> str:
        return ": ".join(part for part in (self.file, self.key, self.reason) if part)

    def under(self, table: str) -> "InputError":
        return InputError(self.reason, f"{table}.{self.key}".rstrip("."), self.file)

    def in_file(self, file: object) -> "InputError":
        return InputError(self.reason, self.key, self.file or str(file))


class InfeasibleError(NfisacError):
    """The scenario is well formed, but no design meets its constraints."""


class InputWarning(UserWarning):
    """A file was read under an assumption that the user should know of."""


def require(argument: object, kind: type, loader: str) -> None:
    """Catch the commonest slip in a script: a file's name where its content is wanted."""
    if not isinstance(argument, kind):
        found = type(argument).__name__
        raise InputError(f"expected a {kind.__name__}, not a {found}; nfisac.{loader} reads a file")
