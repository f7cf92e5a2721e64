"""Delivery by SMTP."""

import re
import socket
from email.message import EmailMessage
from email.utils import format_datetime, parseaddr

import aiosmtplib

from wsdb_notification.outgoing_message import SEND_TIMEOUT_S, OutgoingMessage, UndeliveredError
from wsdb_runtime.settings import Settings

_FULL_NAME = re.compile(r"([A-Za-z0-9-]+\.)+[A-Za-z][A-Za-z0-9-]*")


class MailSender:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings

    async def send(self, outgoing: OutgoingMessage) -> str:
        settings = self._settings
        try:
            _, reply = await aiosmtplib.send(
                letter(outgoing, settings.mail_from),
                recipients=[outgoing.target],
                hostname=settings.smtp_host,
                port=settings.smtp_port,
                username=settings.smtp_username,
                password=settings.smtp_password.get_secret_value() or None,
                use_tls=settings.smtp_security == "tls",
                start_tls=settings.smtp_security == "starttls",
                local_hostname=helo_name(settings),
                timeout=SEND_TIMEOUT_S,
            )
        except (aiosmtplib.SMTPException, OSError) as error:
            raise UndeliveredError(f"SMTP: {error}") from error
        return f"SMTP: {reply}"


def helo_name(settings: Settings) -> str:
    """The name with which to greet the mail server, found without DNS, which could stall.

    RFC 5321 4.1.4 wants a full domain name, or else an address.
    """
    names = socket.gethostname(), parseaddr(settings.mail_from)[1].rpartition("@")[2]
    full = (name for name in names if _FULL_NAME.fullmatch(name))
    return settings.smtp_helo_name or next(full, "[127.0.0.1]")


def letter(outgoing: OutgoingMessage, sender: str) -> EmailMessage:
    mail = EmailMessage()
    mail["From"], mail["To"] = sender, outgoing.target
    # A serial number is in the subject. It must not end the line, nor pose as an encoded word.
    mail["Subject"] = re.sub(r"\s+", " ", outgoing.subject).replace("=?", "= ?")
    mail["Date"] = format_datetime(outgoing.created_at)
    mail["Message-ID"] = f"<{outgoing.delivery_id}@wsdb.invalid>"  # a retry is the same message
    mail["Auto-Submitted"] = "auto-generated"
    mail.set_content(outgoing.text, cte="quoted-printable")
    return mail
