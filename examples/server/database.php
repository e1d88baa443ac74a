<?php
// The database holds the readers' keys, so it stays outside public/.

function database(): PDO {
    static $database;
    if ($database) return $database;
    $mask = umask(0077);
    $database = new PDO('sqlite:' . (getenv('PERIGEE_DB') ?: __DIR__ . '/site.sqlite'), options: [
        PDO::ATTR_DEFAULT_FETCH_MODE => PDO::FETCH_ASSOC,
        PDO::ATTR_TIMEOUT => 4,
    ]);
    $database->exec(file_get_contents(__DIR__ . '/schema.sql'));
    umask($mask);
    return $database;
}

function sql(string $statement, mixed ...$values): PDOStatement {
    $prepared = database()->prepare($statement);
    $prepared->execute($values);
    return $prepared;
}

function listVersion(): int {
    return sql('SELECT coalesce(max(version), 0) FROM cards')->fetchColumn();
}
