"""The options that say who an account is and which way money went: see `Conventions`."""

import click

CONVENTIONS = {
    "normalize_accounts": click.option(
        "--normalize-accounts",
        is_flag=True,
        help="Accounts that differ only in letter case or spaces are one.",
    ),
    "separate_sides": click.option(
        "--separate-sides",
        is_flag=True,
        help="A source and a target are never one account, as with customers and terminals.",
    ),
    "bank_columns": click.option(
        "--bank-columns",
        metavar="FROM,TO",
        help="The columns of the two banks. An account is then bank/number.",
    ),
    "sign": click.option(
        "--sign",
        type=click.Choice(["keep", "absolute", "reverse", "statement"]),
        help="What an amount's sign means. The target paid if it is negative (reverse),"
        " or positive (statement).  [default: keep, with a warning]",
    ),
    "drop_failed": click.option(
        "--drop-failed",
        metavar="COLUMN",
        help="Leave out the payments that this column marks as failed or cancelled.",
    ),
}
