"""Help by subject, for the commands that have many flags."""

from fnmatch import fnmatchcase
from typing import Any

from typer.core import TyperCommand

# A flag stands under the first subject that names it.
SUBJECTS = {
    "Everyday": "--items --stock --suppliers --purchases --calendar --out --service --as-of --settings",
    "More files": "--in-stock --forecast --components --targets --sites",
    "The forecast": "--holidays --pretrained --pretrained-model",
    "Target and timing": "--metric --per-site --review-days --max-spend --transfer-cost",
    "Output": "--export --buyer --json --force",
    "Where the files give no figure": "--lead-time --holding-rate --order-cost --lost-sale-share --price --country "
    "--site-count --starting-service",
    "Columns of the sales, where they are not found": "--*-column",
    "Reading the files": "--period --negative-demand --demand-when --row-per-unit --single-product --keep-fees "
    "--accept-loss --date-order --decimal --encoding --sheet",
    "Other": "-*",
    "Arguments": "*",
}


class GroupedHelp(TyperCommand):
    def format_options(self, ctx: Any, formatter: Any) -> None:
        left = {own.opts[-1]: record for own in self.get_params(ctx) if (record := own.get_help_record(ctx))}
        sections = {
            subject: [left.pop(name) for flag in flags.split() for name in list(left) if fnmatchcase(name, flag)]
            for subject, flags in SUBJECTS.items()
        }
        for subject in sorted(sections, key=lambda subject: subject != "Arguments"):
            if records := sections[subject]:
                with formatter.section(subject):
                    formatter.write_dl(records)
