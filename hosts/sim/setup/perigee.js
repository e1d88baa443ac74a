#!/usr/bin/env node
// Links that npm made for a checkout of 0.1.0 lead here.
require("../../tools/build/perigee");
