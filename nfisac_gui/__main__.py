from nfisac_gui.app import main

main()
