"""Days and months since 1970, in the Gregorian calendar.

Years are counted from March, so that a leap day comes last, and 400 of them always take equally
many days.
"""

_DAYS_IN_400_YEARS, _MONTHS_IN_400_YEARS = 146_097, 4800
# From 1 March of the year 0 to 1 January 1970.
_DAYS_BEFORE_1970, _MONTHS_BEFORE_1970 = 719_468, 1970 * 12 - 2


def first_day_of(month: int) -> int:
    year, in_year = divmod(month + _MONTHS_BEFORE_1970, 12)
    leap_days = year // 4 - year // 100 + year // 400
    # From March on, every five months take 153 days.
    return 365 * year + leap_days + (153 * in_year + 2) // 5 - _DAYS_BEFORE_1970


def month_of(day: int) -> int:
    """By the mean length of a month, it is this one or a neighbour."""
    month = day * _MONTHS_IN_400_YEARS // _DAYS_IN_400_YEARS
    return month - (first_day_of(month) > day) + (first_day_of(month + 1) <= day)
