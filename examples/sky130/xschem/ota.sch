v {xschem version=3.4.5 file_version=1.2
}
G {}
K {}
V {}
S {}
E {}
T {A five-transistor OTA with its bias diode} 100 -600 0 0 0.4 0.4 {}
C {devices/iopin.sym} 100 -520 0 1 {name=p1 lab=vdd}
C {devices/iopin.sym} 100 -60 0 1 {name=p2 lab=vss}
C {devices/ipin.sym} 360 -300 0 0 {name=p3 lab=inp}
C {devices/ipin.sym} 840 -300 0 1 {name=p4 lab=inn}
C {devices/ipin.sym} 100 -200 0 0 {name=p5 lab=bias}
C {devices/opin.sym} 880 -380 0 0 {name=p6 lab=out}
C {sky130_fd_pr/nfet_01v8.sym} 400 -300 0 0 {name=M1 L=0.5 W=16 nf=8 mult=1 model=nfet_01v8 spiceprefix=X}
C {sky130_fd_pr/nfet_01v8.sym} 800 -300 0 1 {name=M2 L=0.5 W=16 nf=8 mult=1 model=nfet_01v8 spiceprefix=X}
C {sky130_fd_pr/pfet_01v8.sym} 440 -460 0 1 {name=M3 L=1 W=4 nf=2 mult=1 model=pfet_01v8 spiceprefix=X}
C {sky130_fd_pr/pfet_01v8.sym} 760 -460 0 0 {name=M4 L=1 W=4 nf=2 mult=1 model=pfet_01v8 spiceprefix=X}
C {sky130_fd_pr/nfet_01v8.sym} 580 -120 0 0 {name=M5 L=2 W=4 nf=2 mult=1 model=nfet_01v8 spiceprefix=X}
C {sky130_fd_pr/nfet_01v8.sym} 260 -120 0 1 {name=M6 L=2 W=4 nf=2 mult=1 model=nfet_01v8 spiceprefix=X}
N 100 -520 420 -520 {}
N 420 -520 780 -520 {}
N 420 -520 420 -490 {}
N 420 -490 420 -460 {}
N 780 -520 780 -490 {}
N 780 -490 780 -460 {}
N 460 -460 600 -460 {}
N 600 -460 740 -460 {}
N 420 -430 420 -380 {}
N 420 -380 420 -330 {}
N 420 -380 600 -380 {}
N 600 -380 600 -460 {}
C {devices/lab_pin.sym} 420 -380 0 0 {name=p7 lab=left}
N 780 -430 780 -380 {}
N 780 -380 780 -330 {}
N 780 -380 880 -380 {}
N 360 -300 380 -300 {}
N 820 -300 840 -300 {}
N 420 -300 600 -300 {}
N 600 -300 780 -300 {}
N 600 -300 600 -320 {}
C {devices/lab_pin.sym} 600 -320 0 0 {name=p8 lab=vss}
N 420 -270 420 -230 {}
N 420 -230 600 -230 {}
N 600 -230 780 -230 {}
N 780 -230 780 -270 {}
N 600 -230 600 -190 {}
N 600 -190 600 -150 {}
C {devices/lab_pin.sym} 600 -190 0 0 {name=p9 lab=tail}
N 100 -200 240 -200 {}
N 240 -200 320 -200 {}
N 320 -200 320 -120 {}
N 240 -200 240 -150 {}
N 280 -120 320 -120 {}
N 320 -120 560 -120 {}
N 240 -120 240 -90 {}
N 240 -90 240 -60 {}
N 600 -120 600 -90 {}
N 600 -90 600 -60 {}
N 100 -60 240 -60 {}
N 240 -60 600 -60 {}
