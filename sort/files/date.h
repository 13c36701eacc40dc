/* Reading dates and times as people write them.
 *
 *     moment = weekday? date? time?
 *     date   = Y-M-D | Y-M | Y | YYYYMMDD | D-M-Y | M-D-Y | M-Y
 *     time   = H:M (:S (.F)?)? (AM | PM)? (Z | UTC | GMT)? (("+" | "-") H (:? M)?)?
 *
 * Points, slashes, commas and spaces may stand for the hyphens, and a month may be a name. A year
 * of two digits is from 1969 to 2068. A time with no zone counts as UTC. */
#ifndef SORT_FILES_DATE_H
#define SORT_FILES_DATE_H

#include "sort/files/locale.h"

typedef struct {
    uint64_t seconds; /* since some time before the year 0; below 2^39 */
    slice fraction;   /* its digits */
    enum { DATE_PLAIN, DATE_DAY_FIRST, DATE_MONTH_FIRST, DATE_EITHER } form;
} moment;

/* `month_first` decides where both orders give a date. False if the text is no moment. */
bool date_read(const sort_locale *locale, slice text, bool month_first, moment *found);

#endif
