<?php
// The shapes of the values that come from readers and from the command line.

const MAC_PATTERN = '([0-9A-F]{2}:){5}[0-9A-F]{2}';
const LISTABLE_UID_PATTERN = '[0-9A-F]{8}|[0-9A-F]{14}|[0-9A-F]{20}';
const BYTES_PATTERN = '(?:[0-9A-F]{2})++';
const TIME_FORMAT = 'Y-m-d H:i:s';

/** Input that will not be acted on. The message says why, and the code is the HTTP status for a reader. */
class Refusal extends Exception {}

// A PHP warning means that something is wrong, so it must not end in a reply or a report that looks right.
set_error_handler(fn (int $level, string $message) => throw new ErrorException($message), E_WARNING | E_NOTICE);

/** Whether all of the text fits. `\z` is used because `$` also matches before a final line feed. */
function fits(string $pattern, string $text): bool {
    return preg_match("~\\A(?:$pattern)\\z~", $text) === 1;
}

/** Whether this is a real date and time. A reader's clock has no time zone, so neither has this check. */
function isTime(string $text): bool {
    return fits('\d{4}-\d\d-\d\d \d\d:\d\d:\d\d', $text) && gmdate(TIME_FORMAT, (int) strtotime("$text UTC")) === $text;
}

/** A reader takes expiries in the years 2000 to 2099. */
function isExpiry(string $text): bool {
    return isTime($text) && str_starts_with($text, '20');
}

/** Input as it is shown in a message: short, and with no control characters. */
function quoted(string $text): string {
    return '"' . addcslashes(substr($text, 0, 60), "\0..\37\177") . (strlen($text) > 60 ? '..."' : '"');
}

/** Typed hex in the reader's spelling, which is upper case. */
function typedHex(string $text, string $pattern, string $what): string {
    $hex = strtoupper(trim($text));
    return fits($pattern, $hex) ? $hex : throw new Refusal(quoted($text) . " is not $what");
}
