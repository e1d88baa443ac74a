<?php
// Signed exchanges. Keys are in hex.

function hmac(string $key, string $text): string {
    return strtoupper(hash_hmac('sha256', $text, hex2bin($key)));
}

function isSignedWith(string $key, string $query): bool {
    return preg_match('/^(.*&)sig=(\w{64})&$/D', $query, $parts) && hash_equals(hmac($key, "request\n$parts[1]"), $parts[2]);
}

function signedReply(string $key, array $request, array $commands): string {
    $rest = "\n" . implode("\n", $commands);
    return '<ORBIT>SIG=' . hmac($key, "reply\n{$request['sig']}$rest") . "$rest</ORBIT>";
}

function encrypted(string $key, string $command): string {
    $iv = random_bytes(16);
    $cipherKey = hex2bin(hmac($key, "encrypt\n"));
    return 'ENC=' . bin2hex($iv . openssl_encrypt($command, 'aes-256-cbc', $cipherKey, OPENSSL_RAW_DATA, $iv));
}
