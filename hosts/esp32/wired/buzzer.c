#include "driver/ledc.h"

#include "wired.h"

// Small sounders are loudest near the first.
enum { HIGH_HZ = 2700, LOW_HZ = 1800, HALF_DUTY = 512 };

static bool has_oscillator;

void buzzer_start(bool is_active) {
  has_oscillator = is_active;
  if (gpio_of(BUZZER) == NO_PIN) return;
  signal_write(BUZZER, false);
  signal_enable(BUZZER);
  if (has_oscillator) return;
  require_ok(ledc_timer_config(&(ledc_timer_config_t){.speed_mode = LEDC_LOW_SPEED_MODE,
                                                      .duty_resolution = LEDC_TIMER_10_BIT,
                                                      .timer_num = LEDC_TIMER_0,
                                                      .freq_hz = HIGH_HZ,
                                                      .clk_cfg = LEDC_USE_APB_CLK}));
  require_ok(ledc_channel_config(&(ledc_channel_config_t){.gpio_num = gpio_of(BUZZER),
                                                          .speed_mode = LEDC_LOW_SPEED_MODE,
                                                          .channel = LEDC_CHANNEL_0,
                                                          .timer_sel = LEDC_TIMER_0}));
}

void buzzer_sound(bool on, bool is_low) {
  if (has_oscillator) {
    signal_write(BUZZER, on);
    return;
  }
  if (on) require_ok(ledc_set_freq(LEDC_LOW_SPEED_MODE, LEDC_TIMER_0, is_low ? LOW_HZ : HIGH_HZ));
  require_ok(ledc_set_duty(LEDC_LOW_SPEED_MODE, LEDC_CHANNEL_0, on ? HALF_DUTY : 0));
  require_ok(ledc_update_duty(LEDC_LOW_SPEED_MODE, LEDC_CHANNEL_0));
}
