"""The digest, its channels and the schedule."""

from app.notify.mail_settings import check_mail_settings

__all__ = ["check_mail_settings"]
