<?php
// A reader's request. It is read from the very bytes that were signed, and not from $_GET, which decodes escapes,
// renames fields, makes arrays and lets a later field replace an earlier one.
require_once __DIR__ . '/values.php';

final class Request {
    /** Every value that each name was given. */
    private array $fields = [];

    public function __construct(public readonly string $query) {
        foreach (explode('&', $query) as $field) {
            [$name, $value] = explode('=', $field, 2) + [1 => ''];
            $this->fields[$name][] = $value;
        }
    }

    /** The reader that the request claims to be from. */
    public function claimedMac(): string {
        return $this->fields['mac'][0] ?? '';
    }

    public function optional(string $name, string $pattern): ?string {
        $values = $this->fields[$name] ?? null;
        if ($values === null) return null;
        if (count($values) > 1) throw new Refusal("The field $name comes twice.", 400);
        return fits($pattern, $values[0]) ? $values[0] : throw new Refusal("The field $name is not valid.", 400);
    }

    public function required(string $name, string $pattern): string {
        return $this->optional($name, $pattern) ?? throw new Refusal("The field $name is missing.", 400);
    }

    public function number(string $name): int {
        return (int) $this->required($name, '0|[1-9]\d{0,9}');
    }

    /** When it happened, by the reader's clock. */
    public function time(): string {
        $time = strtr($this->required('date', '[\d/]+'), '/', '-') . ' ' . $this->required('time', '[\d:]+');
        return isTime($time) ? $time : throw new Refusal('The field date or time is not valid.', 400);
    }
}
