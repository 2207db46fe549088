"""The report, the certificate, the live page and the fleet view."""
