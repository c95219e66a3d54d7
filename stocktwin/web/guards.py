"""Who may ask: the token, the Host, and the origin of a write."""

import hashlib
import hmac
import ipaddress
import socket
from dataclasses import dataclass
from urllib.parse import urlsplit

from flask import Response, request
from werkzeug.exceptions import Forbidden, Unauthorized

_LOCAL = "localhost", "127.0.0.1", "::1"
EVERYWHERE = "0.0.0.0", "::"
_YEAR = 365 * 24 * 3600
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; base-uri 'none'; form-action 'self'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
}


@dataclass(frozen=True)
class Guards:
    token: str
    host: str  # that it listens on
    public_url: str = ""  # that of a proxy

    @property
    def _cookie(self) -> str:
        """Browsers share cookies between ports, so each folder has its own."""
        return f"stocktwin_{hashlib.sha256(self.token.encode()).hexdigest()[:8]}"

    def check(self) -> None:
        host = request.headers.get("Host", "")
        if not self._is_ours(host):
            raise Forbidden("This server does not answer to that name. Behind a proxy, start it with --public-url.")
        if request.method not in ("GET", "HEAD"):
            origins = None, f"http://{host}", self.public_url or None
            site = request.headers.get("Sec-Fetch-Site", "none")
            if site not in ("same-origin", "none") or request.headers.get("Origin") not in origins:
                raise Forbidden("A page of another site may not change anything here.")
        scheme, _, bearer = request.headers.get("Authorization", "").partition(" ")
        given = [bearer] if scheme.lower() == "bearer" else [request.cookies.get(self._cookie), self._in_address()]
        if not any(map(self._is_token, given)):
            raise Unauthorized("This needs the token. Open the address that `stocktwin serve` printed.")

    def finish(self, response: Response) -> Response:
        response.headers.update(_HEADERS)
        response.headers.setdefault("Cache-Control", "no-store")
        if response.status_code == 401:
            response.headers["WWW-Authenticate"] = "Bearer"
        if self._is_token(self._in_address()) and response.status_code != 403:
            is_secure = self.public_url.startswith("https:") and _name_in(request.headers["Host"]) not in _LOCAL
            response.set_cookie(self._cookie, self.token, _YEAR, httponly=True, samesite="Lax", secure=is_secure)
        return response

    def _in_address(self) -> str | None:
        return request.args.get("token") if request.method in ("GET", "HEAD") else None

    def _is_token(self, given: str | None) -> bool:
        return hmac.compare_digest((given or "").strip().encode(errors="replace"), self.token.encode())

    def _is_ours(self, host: str) -> bool:
        """Another site can lead its own name to this computer, but not a bare address."""
        name = _name_in(host)
        if name and name in (*_LOCAL, self.host.lower(), urlsplit(self.public_url).hostname):
            return True
        try:
            return self.host in EVERYWHERE and (
                name == socket.gethostname().lower() or bool(ipaddress.ip_address(name))
            )
        except ValueError:
            return False


def _name_in(host: str) -> str:
    try:
        parts = urlsplit(f"//{host}")
        return (parts.hostname or "") if parts.netloc == host and "@" not in host and parts.port != 0 else ""
    except ValueError:
        return ""
