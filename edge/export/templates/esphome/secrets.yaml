wifi_ssid: "Your network"
wifi_password: "Your password"
