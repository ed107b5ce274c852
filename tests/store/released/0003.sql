BEGIN TRANSACTION;
CREATE TABLE alembic_version (
	version_num VARCHAR(32) NOT NULL, 
	CONSTRAINT alembic_version_pkc PRIMARY KEY (version_num)
);
INSERT INTO "alembic_version" VALUES('0003');
CREATE TABLE cycles (
	site_id VARCHAR(64) NOT NULL, 
	start BIGINT NOT NULL, 
	until BIGINT NOT NULL, 
	version INTEGER NOT NULL, 
	draw DOUBLE, 
	floor_ratio DOUBLE, 
	PRIMARY KEY (site_id, start), 
	FOREIGN KEY(site_id) REFERENCES sites (site_id) ON DELETE CASCADE
);
INSERT INTO "cycles" VALUES('plant',1780286400,1782878400,1,NULL,NULL);
INSERT INTO "cycles" VALUES('plant',1782878400,1785556800,2,0.758807118041187,3.3333333333333337034e-01);
CREATE TABLE days (
	site_id VARCHAR(64) NOT NULL, 
	start BIGINT NOT NULL, 
	series BLOB NOT NULL, 
	PRIMARY KEY (site_id, start), 
	FOREIGN KEY(site_id) REFERENCES sites (site_id) ON DELETE CASCADE
);
INSERT INTO "days" VALUES('plant',1781913600,X'00000038A78DDA4100000000008056409A9999999999B93F00000019A88DDA410000000000C057409A9999999999B93F');
CREATE TABLE forecasts (
	site_id VARCHAR(64) NOT NULL, 
	series BLOB NOT NULL, 
	PRIMARY KEY (site_id), 
	FOREIGN KEY(site_id) REFERENCES sites (site_id) ON DELETE CASCADE
);
INSERT INTO "forecasts" VALUES('plant',X'000000302491DA410000000000805140000000000000F87F');
CREATE TABLE heartbeat (
	id INTEGER NOT NULL, 
	beats BIGINT NOT NULL, 
	PRIMARY KEY (id)
);
INSERT INTO "heartbeat" VALUES(1,1);
CREATE TABLE keys (
	key_id VARCHAR(32) NOT NULL, 
	site_id VARCHAR(64) NOT NULL, 
	role VARCHAR(16) NOT NULL, 
	digest VARCHAR(64) NOT NULL, 
	PRIMARY KEY (key_id), 
	FOREIGN KEY(site_id) REFERENCES sites (site_id) ON DELETE CASCADE
);
INSERT INTO "keys" VALUES('1241901099852939','plant','viewer','74b12c467dba5a94ee794200e599582f143762850a82a48e83271c389e78b5da');
CREATE TABLE readings (
	site_id VARCHAR(64) NOT NULL, 
	start BIGINT NOT NULL, 
	demand_kw DOUBLE NOT NULL, 
	price_per_kwh DOUBLE, 
	generator_kw DOUBLE NOT NULL, 
	grid_kw DOUBLE NOT NULL, 
	capacity_kw DOUBLE NOT NULL, 
	fuel_per_kwh DOUBLE NOT NULL, 
	start_cost DOUBLE NOT NULL, 
	export_price_per_kwh DOUBLE NOT NULL, 
	utility_peak_kw DOUBLE NOT NULL, 
	measured_kw DOUBLE, 
	version INTEGER NOT NULL, 
	as_decided BOOLEAN NOT NULL, 
	had_forecast BOOLEAN NOT NULL, 
	asked TEXT, 
	answered TEXT, 
	metered TEXT, run_minutes DOUBLE, starts DOUBLE, outage BOOLEAN DEFAULT 0 NOT NULL, battery_kw DOUBLE DEFAULT '0' NOT NULL, battery_available_kw DOUBLE DEFAULT '0' NOT NULL, wear_per_kwh DOUBLE DEFAULT '0' NOT NULL, battery_soc_percent DOUBLE, 
	PRIMARY KEY (site_id, start), 
	FOREIGN KEY(site_id) REFERENCES sites (site_id) ON DELETE CASCADE
)
 WITHOUT ROWID

;
INSERT INTO "readings" VALUES('plant',1781964000,90.0,0.1,0.0,90.0,50.0,0.3,0.0,0.0,0.0,NULL,1,0,0,NULL,NULL,NULL,NULL,NULL,0,0.0,0.0,0.0,NULL);
INSERT INTO "readings" VALUES('plant',1781964900,95.0,0.1,0.0,95.0,50.0,0.3,0.0,0.0,0.0,NULL,1,0,0,NULL,NULL,NULL,NULL,NULL,0,0.0,0.0,0.0,NULL);
INSERT INTO "readings" VALUES('plant',1782878400,120.0,0.1,50.0,70.0,50.0,0.3,0.0,0.0,0.0,NULL,2,0,1,'{"demand_kw": 180.0, "sigma_hat": [{"up_to_kw": 60.0, "sigma_hat": 2.0}]}','{"timestamp":"2026-07-01T00:00:00-04:00","valid_until":"2026-07-01T00:15:00-04:00","generator_kw":50.0,"grid_kw":130.0,"surplus_kw":0.0,"grid_limit_kw":130.0,"generator_min_kw":0.0,"generator_max_kw":50.0,"generator_start_max_kw":0.0,"min_load_kw":0.0,"min_import_kw":0.0,"reason":"at_capacity","cycle_peak_kw":130.0,"warnings":["gap: 1014 interval(s) before this one are missing; the generator is taken to be at 0 kW"]}','{"demand_kw":120.0}',15.0,NULL,0,0.0,0.0,0.0,NULL);
INSERT INTO "readings" VALUES('plant',1782879300,110.0,0.1,0.0,110.0,50.0,0.3,0.0,0.0,0.0,NULL,2,1,1,'{"demand_kw": 110.0}','{"timestamp":"2026-07-01T00:15:00-04:00","valid_until":"2026-07-01T00:30:00-04:00","generator_kw":0.0,"grid_kw":110.0,"surplus_kw":0.0,"grid_limit_kw":130.0,"generator_min_kw":0.0,"generator_max_kw":50.0,"generator_start_max_kw":0.0,"min_load_kw":0.0,"min_import_kw":0.0,"reason":"below_limit","cycle_peak_kw":130.0,"warnings":[]}',NULL,NULL,NULL,0,0.0,0.0,0.0,NULL);
CREATE TABLE settings (
	site_id VARCHAR(64) NOT NULL, 
	version INTEGER NOT NULL, 
	settings TEXT NOT NULL, 
	PRIMARY KEY (site_id, version), 
	FOREIGN KEY(site_id) REFERENCES sites (site_id) ON DELETE CASCADE
);
INSERT INTO "settings" VALUES('plant',1,'{"name":"Wärmewerk","timezone":"America/New_York","interval_minutes":15,"max_demand_kw":1000.0,"max_import_kw":null,"billing":{"start_day":1,"read_dates":[]},"tariff":{"demand_charge_per_kw":10.0,"demand_charges":[],"energy_prices":[],"ratchet":{"fraction":0.5,"lookback_months":11,"months":[1,2,3,4,5,6,7,8,9,10,11,12]},"fixed_charge_per_cycle":0.0,"fixed_charge_per_day":0.0,"minimum_charge_per_cycle":0.0,"minimum_charge_per_day":0.0,"currency":"USD","energy_price_per_kwh":0.1,"export_price_per_kwh":0.0,"max_price_per_kwh":null,"holidays":[],"past_peaks":[],"min_billed_kw":0.0,"urdb":null},"generator":{"capacity_kw":50.0,"cost_per_kwh":0.3,"ramp_kw_per_hour":null,"allow_surplus":false,"min_import_kw":0.0,"min_load_kw":0.0,"min_run_minutes":0.0,"min_off_minutes":0.0,"start_seconds":0.0,"start_cost":0.0,"max_hours_per_year":null},"battery":null,"policy":{"name":"bed","lambda":0.5,"seed":null,"price_floor_per_kwh":null,"limit_kw":null,"built_in_forecast":false}}');
INSERT INTO "settings" VALUES('plant',2,'{"name":"","timezone":"America/New_York","interval_minutes":15,"max_demand_kw":1000.0,"max_import_kw":null,"billing":{"start_day":1,"read_dates":[]},"tariff":{"demand_charge_per_kw":10.0,"demand_charges":[],"energy_prices":[],"ratchet":{"fraction":0.5,"lookback_months":11,"months":[1,2,3,4,5,6,7,8,9,10,11,12]},"fixed_charge_per_cycle":0.0,"fixed_charge_per_day":0.0,"minimum_charge_per_cycle":0.0,"minimum_charge_per_day":0.0,"currency":"USD","energy_price_per_kwh":0.1,"export_price_per_kwh":0.0,"max_price_per_kwh":null,"holidays":[],"past_peaks":[],"min_billed_kw":0.0,"urdb":null},"generator":{"capacity_kw":50.0,"cost_per_kwh":0.3,"ramp_kw_per_hour":null,"allow_surplus":false,"min_import_kw":0.0,"min_load_kw":0.0,"min_run_minutes":0.0,"min_off_minutes":0.0,"start_seconds":0.0,"start_cost":0.0,"max_hours_per_year":null},"battery":null,"policy":{"name":"lambda-red","lambda":0.5,"seed":null,"price_floor_per_kwh":null,"limit_kw":null,"built_in_forecast":false}}');
CREATE TABLE sites (
	site_id VARCHAR(64) NOT NULL, 
	name TEXT NOT NULL, 
	version INTEGER NOT NULL, 
	sigma_hat_until BIGINT, 
	sigma_hat_sent BIGINT, 
	decided BIGINT, 
	silent_from BIGINT, 
	shaving BOOLEAN, 
	warned BOOLEAN, 
	settings TEXT NOT NULL, 
	sigma_hat TEXT, 
	cache TEXT, watch TEXT, 
	PRIMARY KEY (site_id)
);
INSERT INTO "sites" VALUES('plant','',2,1785556800,NULL,1782879300,1782881100,0,0,'{"name":"","timezone":"America/New_York","interval_minutes":15,"max_demand_kw":1000.0,"max_import_kw":null,"billing":{"start_day":1,"read_dates":[]},"tariff":{"demand_charge_per_kw":10.0,"demand_charges":[],"energy_prices":[],"ratchet":{"fraction":0.5,"lookback_months":11,"months":[1,2,3,4,5,6,7,8,9,10,11,12]},"fixed_charge_per_cycle":0.0,"fixed_charge_per_day":0.0,"minimum_charge_per_cycle":0.0,"minimum_charge_per_day":0.0,"currency":"USD","energy_price_per_kwh":0.1,"export_price_per_kwh":0.0,"max_price_per_kwh":null,"holidays":[],"past_peaks":[],"min_billed_kw":0.0,"urdb":null},"generator":{"capacity_kw":50.0,"cost_per_kwh":0.3,"ramp_kw_per_hour":null,"allow_surplus":false,"min_import_kw":0.0,"min_load_kw":0.0,"min_run_minutes":0.0,"min_off_minutes":0.0,"start_seconds":0.0,"start_cost":0.0,"max_hours_per_year":null},"battery":null,"policy":{"name":"lambda-red","lambda":0.5,"seed":null,"price_floor_per_kwh":null,"limit_kw":null,"built_in_forecast":false}}','[{"up_to_kw":60.0,"sigma_hat":2.0}]','{"cycle":[1782878400,1785556800,2,{"uniform":0.758807118041187,"floor_ratio":0.33333333333333337}],"before":{"peak_kw":70.0,"layers":[{"paid_kw":70.0,"above":[[120.0,0.049999999999999996]]}],"engine":{"until":1782879300,"output_kw":50.0,"minutes_in_state":15.0,"year_minutes":0.0},"earlier_peaks":{"anytime":{"24317":95.0}},"energy":[17.5,30.0,0.25]},"latest":[1782879300,110.0,0.1,0.0,110.0,50.0,0.3,0.0,0.0,0.0,NaN,NaN,NaN,false,0.0,0.0,0.0,NaN],"state":{"peak_kw":110.0,"layers":[{"paid_kw":110.0,"above":[[120.0,0.049999999999999996]]}],"engine":{"until":1782880200,"output_kw":0.0,"minutes_in_state":15.0,"year_minutes":0.0},"earlier_peaks":{"anytime":{"24317":95.0}},"energy":[45.0,57.5,0.5]},"plan":null,"guess_limit_kw":null}','{"alarms":{},"failed_at":null,"unasked_intervals":0,"steady_kw":110.0,"steady_intervals":1,"longest_steady_intervals":1,"utility_peak_kw":null,"utility_peak_since":0}');
CREATE TABLE weather (
	site_id VARCHAR(64) NOT NULL, 
	series BLOB NOT NULL, 
	learnt_until BIGINT, 
	learnt BLOB, 
	PRIMARY KEY (site_id), 
	FOREIGN KEY(site_id) REFERENCES sites (site_id) ON DELETE CASCADE
);
CREATE INDEX ix_keys_site_id ON keys (site_id);
COMMIT;
