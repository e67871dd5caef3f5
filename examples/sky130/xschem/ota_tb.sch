v {xschem version=3.4.5 file_version=1.2
}
G {}
K {}
V {}
S {}
E {}
T {The OTA as a voltage follower} 80 -460 0 0 0.4 0.4 {}
C {ota.sym} 500 -260 0 0 {name=xota}
C {devices/vsource.sym} 100 -150 0 0 {name=Vdd value=1.8}
C {devices/vsource.sym} 200 -150 0 0 {name=Vin value=0.8}
C {devices/isource.sym} 320 -330 0 0 {name=Ibias value=5u}
N 100 -180 100 -380 {}
N 100 -380 320 -380 {}
N 320 -380 500 -380 {}
N 500 -380 500 -320 {}
N 320 -380 320 -360 {}
C {devices/lab_pin.sym} 100 -380 0 0 {name=p10 lab=vdd}
N 200 -180 200 -280 {}
N 200 -280 420 -280 {}
C {devices/lab_pin.sym} 200 -280 0 0 {name=p11 lab=in}
N 320 -300 320 -180 {}
N 320 -180 460 -180 {}
N 460 -180 460 -200 {}
C {devices/lab_pin.sym} 320 -180 0 0 {name=p12 lab=bias}
N 580 -260 620 -260 {}
N 620 -260 620 -150 {}
N 620 -150 400 -150 {}
N 400 -150 400 -240 {}
N 400 -240 420 -240 {}
C {devices/lab_pin.sym} 620 -260 0 1 {name=p13 lab=out}
N 100 -120 100 -100 {}
N 100 -100 200 -100 {}
N 200 -100 500 -100 {}
N 500 -100 500 -200 {}
N 200 -120 200 -100 {}
C {devices/gnd.sym} 200 -100 0 0 {name=g1 lab=0}
C {sky130_fd_pr/corner.sym} 720 -440 0 0 {name=CORNER only_toplevel=true corner=tt}
C {devices/code_shown.sym} 720 -260 0 0 {name=COMMANDS only_toplevel=true value="
.control
op
let offset_mv = 1000 * (v(out) - v(in))
print offset_mv
.endc
"}
