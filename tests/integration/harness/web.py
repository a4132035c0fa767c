"""An HTTP client, and a WebSocket client by RFC 6455."""
import http.client
import json
import socket
import struct
from types import SimpleNamespace

from .osc import decode
from .system import DEADLINE

TEXT, BINARY, CLOSE, FINAL = 1, 2, 8, 0x80


def request(port, path, method="GET", source="127.0.0.1", **headers):
    connection = http.client.HTTPConnection("127.0.0.1", port, DEADLINE, (source, 0))
    try:
        connection.request(method, path, headers=headers)
        reply = connection.getresponse()
        body, kind = reply.read(), reply.getheader("Content-Type", "")
    finally:
        connection.close()
    return SimpleNamespace(
        status=reply.status,
        type=kind,
        body=body,
        json=json.loads(body) if kind == "application/json" and body else None,
    )


class WebSocket:
    """`status` is that of the handshake."""

    def __init__(self, port, **headers):
        self.socket = socket.create_connection(("127.0.0.1", port), DEADLINE)
        self.file = self.socket.makefile("rb")
        headers = {
            "Host": f"127.0.0.1:{port}",
            "Upgrade": "websocket",
            "Connection": "Upgrade",
            "Sec-WebSocket-Key": "c3dlZXBkJ3MgdGVzdCBrZQ==",
            "Sec-WebSocket-Version": 13,
            **headers,
        }
        lines = ["GET / HTTP/1.1", *(f"{name}: {value}" for name, value in headers.items())]
        self.socket.sendall("\r\n".join([*lines, "", ""]).encode())
        self.status = int(self.file.readline().split()[1])
        while self.file.readline().strip():
            pass

    def __del__(self):
        self.socket.close()

    def send(self, payload, first_byte=FINAL | BINARY):
        size = len(payload)
        length = (
            bytes([0x80 | size])
            if size < 126
            else struct.pack(">BH", 0xFE, size)
            if size < 65536
            else struct.pack(">BQ", 0xFF, size)
        )
        self.socket.sendall(bytes([first_byte]) + length + bytes(4) + payload)  # a mask of zeros

    def command(self, name, data):
        self.send(json.dumps({"COMMAND": name, "DATA": data}).encode(), FINAL | TEXT)

    def receive(self):
        """JSON for a text frame, a decoded message for a binary one, and None once it is closed."""
        head = self.file.read(2)
        if not head or head[0] & 0x0F == CLOSE:
            return None
        size = head[1] if head[1] < 126 else int.from_bytes(self.file.read(2), "big")
        payload = self.file.read(size)
        return json.loads(payload) if head[0] & 0x0F == TEXT else decode(payload)
