<?php
// Tables as CSV.
require_once __DIR__ . '/../database.php';
require_once __DIR__ . '/../values.php';

const REPORTS = [
    'readers' => 'SELECT mac, name, seen_at, health, next_key IS NOT NULL AS awaits_key FROM readers',
    'cards' => 'SELECT uid, holder, expires, data IS NOT NULL AS needs_data FROM cards WHERE NOT revoked ORDER BY version',
    'taps' => 'SELECT at, mac, seq, uid, online, offline, holder, kind FROM taps ORDER BY at, id',
    'attendance' => 'SELECT * FROM attendance',
    'doors' => 'SELECT at, mac, event FROM door_events ORDER BY at, rowid',
];

/**
 * A spreadsheet runs a cell that begins with = + - or @, unless an apostrophe comes first. Some spreadsheets also
 * start a new cell at a semicolon, a tab or a line end, even between quotes.
 */
function asText(mixed $cell): string {
    return preg_replace('/(?:\A|[;\t\r\n])(?=[\x00-\x20"]*+[=+\-@])/', "$0'", (string) $cell);
}

function printReport(string $name): void {
    // Gathered first, so that a slow pager does not keep the query open.
    $csv = fopen('php://temp', 'w+');
    foreach (database()->query(REPORTS[$name], PDO::FETCH_ASSOC) as $index => $row) {
        if ($index === 0) fputcsv($csv, array_keys($row), escape: '');
        fputcsv($csv, array_map(asText(...), $row), escape: '');
    }
    rewind($csv);
    fpassthru($csv);
}

function setLongestShift(string $hours): void {
    if (!fits('[1-9]|[1-3]\d|4[0-8]', $hours)) throw new Refusal(quoted($hours) . ' is not a number of hours from 1 to 48');
    sql('UPDATE options SET longest_shift_hours = ?', (int) $hours);
}
