"""What the export files of every ERP have in common."""

from loopplan.erp.exports.lines import File

__all__ = ["File"]
