# What `./reproduce download` fetches. The files are other people's: each example's README gives
# their authors and terms.
03-11-17_08.47_25degC_5Pulse_HPPC_Pan18650PF.mat:
  address: https://raw.githubusercontent.com/fededc88/Panasonic-18650PF-Data/6d720489c9b5b95624e448d44e8e2c0e48bdacaf/Panasonic 18650PF Data/25degC/5 pulse disch/03-11-17_08.47 25degC_5Pulse_HPPC_Pan18650PF.mat
  sha256: 21f5d94812f5059bc484ce44cccf1485c3b0dc02e36f36d80f9d24173ac1a8e6
03-18-17_02.17_25degC_Cycle_1_Pan18650PF.mat:
  address: https://raw.githubusercontent.com/fededc88/Panasonic-18650PF-Data/6d720489c9b5b95624e448d44e8e2c0e48bdacaf/Panasonic 18650PF Data/25degC/Drive cycles/03-18-17_02.17 25degC_Cycle_1_Pan18650PF.mat
  sha256: 2926d32c3790062a5b29eeb5fdde7a580ae4d09b7a50b4ee9951ae5a42f24e28
03-20-17_01.43_25degC_US06_Pan18650PF.mat:
  address: https://raw.githubusercontent.com/fededc88/Panasonic-18650PF-Data/6d720489c9b5b95624e448d44e8e2c0e48bdacaf/Panasonic 18650PF Data/25degC/Drive cycles/03-20-17_01.43 25degC_US06_Pan18650PF.mat
  sha256: c12a57f8fa2bfcb7fcd30f243781390e1567acb369da647e6bdc08885deb0ac4
03-20-17_05.56_25degC_HWFTa_Pan18650PF.mat:
  address: https://raw.githubusercontent.com/fededc88/Panasonic-18650PF-Data/6d720489c9b5b95624e448d44e8e2c0e48bdacaf/Panasonic 18650PF Data/25degC/Drive cycles/03-20-17_05.56 25degC_HWFTa_Pan18650PF.mat
  sha256: 333d23b6eb7615d673190ee77d74e54f76ddbdc2b607eae6d1dd57ef6ed0e77b
02_undisturbed_slow_rotation_B.mat:
  address: https://raw.githubusercontent.com/dlaidig/broad/7e2f8189bb4a3ac91eae32c69b6bc87f08a6e2ad/data_mat/02_undisturbed_slow_rotation_B.mat
  sha256: 2ab69f86aab5fcc018399068baaabc725bb4b53862aefbef70eaf0256da1930a
33_disturbed_attached_magnet_2cm.mat:
  address: https://raw.githubusercontent.com/dlaidig/broad/7e2f8189bb4a3ac91eae32c69b6bc87f08a6e2ad/data_mat/33_disturbed_attached_magnet_2cm.mat
  sha256: 23681a20515ca56573e81a56f5d8841cb4f55fafc98cac7624d0cac28b76e441
dataBenchmark.csv:
  address: https://raw.githubusercontent.com/MiladBnit/GreyBox-Neural-State-Space-Normalization/5f975bad29ae2b07cbd710488175d32ad512ca10/dataBenchmark.csv
  sha256: 7416cb2aeb97c0775f2d9fdd4be698024d49608f8b0a8e767755c5ecb2bb023c
DoublePendulumDataForParameterEstimation.mat:
  address: https://raw.githubusercontent.com/dynamicslab/MultiArm-Pendulum/e99a7e13fe2adc8fc647321a156b6cb59a48a698/ParameterEstimation/DoublePendulum/DoublePendulumDataForParameterEstimation.mat
  sha256: 4bf9e4006aa83b2b003295ac1b1946717eec87d76873834d6248683aca419902
0.csv:
  address: https://raw.githubusercontent.com/erwincoumans/tiny-differentiable-simulator/8381b8c9ad7f0a959548e4982eb8a63431a842d2/data/ibm-double-pendulum/original/dpc_dataset_csv/0.csv
  sha256: 0c02780291f4d19c1e92ad45c0f8e958ae15413def5834b98dd4c6935ad3adbd
1.csv:
  address: https://raw.githubusercontent.com/erwincoumans/tiny-differentiable-simulator/8381b8c9ad7f0a959548e4982eb8a63431a842d2/data/ibm-double-pendulum/original/dpc_dataset_csv/1.csv
  sha256: 11bc145e34c0745a71881ec48089cda43da2171ee3e4081ba24d335acbfa1f2e
SNLS80mV.mat:
  address: https://raw.githubusercontent.com/biaslab/nsi-silverbox/728f07e4539d4f7da76a4778b52a756260b488ac/data/Silverbox/SNLS80mV.mat
  sha256: 5c7413a52255af0cb4e2f93fb6903beb92b08965ba1e6ad0a6ffedfed8477ed4
