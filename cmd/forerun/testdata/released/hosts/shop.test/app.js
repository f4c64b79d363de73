fetch("/data.json");
