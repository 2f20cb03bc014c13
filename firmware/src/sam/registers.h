// Every register and field of the SAM3X8E that this port uses, named as in Atmel's SVD:
// PERIPHERAL_REGISTER_FIELD_VALUE. A test holds each line against that file.
#pragma once

#include <stdint.h>

namespace sam {

struct Register {
  uint32_t address;

  uint32_t read() const { return *reinterpret_cast<volatile uint32_t*>(address); }
  void write(uint32_t value) const { *reinterpret_cast<volatile uint32_t*>(address) = value; }
  void write(const volatile void* memory) const { write(reinterpret_cast<uintptr_t>(memory)); }
};

struct Field {
  uint8_t offset, width;

  constexpr uint32_t operator()(uint32_t value = 1) const { return value << offset; }
};

// A peripheral's number is also its bit in the clock enable registers.
constexpr uint8_t ID_UART = 8, ID_TC0 = 27, ID_TC1 = 28, ID_PWM = 36, ID_ADC = 37, ID_DACC = 38;
constexpr uint8_t ID_PIOA = 11, ID_TC6 = 33;  // the other ports follow, and TC2's other channels

constexpr Register EFC0_FMR{0x400E0A00}, EFC1_FMR{0x400E0C00};
constexpr Field EFC0_FMR_FWS{8, 4}, EFC1_FMR_FWS{8, 4};
constexpr Register EFC1_FCR{0x400E0C04}, EFC1_FSR{0x400E0C08};
constexpr Field EFC1_FCR_FCMD{0, 8}, EFC1_FCR_FARG{8, 16}, EFC1_FCR_FKEY{24, 8};
constexpr Field EFC1_FSR_FRDY{0, 1};
constexpr uint32_t EFC1_FCR_FCMD_EWP = EFC1_FCR_FCMD(3);  // erase a page and write it
constexpr uint32_t EFC1_FCR_FKEY_PASSWD = EFC1_FCR_FKEY(90);

constexpr Register PMC_PCER0{0x400E0610}, PMC_PCER1{0x400E0700};
constexpr Register PMC_MOR{0x400E0620};
constexpr Field PMC_MOR_MOSCXTEN{0, 1}, PMC_MOR_MOSCRCEN{3, 1}, PMC_MOR_MOSCXTST{8, 8};
constexpr Field PMC_MOR_KEY{16, 8}, PMC_MOR_MOSCSEL{24, 1};
constexpr Register PMC_PLLAR{0x400E0628};
constexpr Field PMC_PLLAR_DIVA{0, 8}, PMC_PLLAR_PLLACOUNT{8, 6}, PMC_PLLAR_MULA{16, 11};
constexpr Field PMC_PLLAR_ONE{29, 1};
constexpr Register PMC_MCKR{0x400E0630};
constexpr Field PMC_MCKR_CSS{0, 2}, PMC_MCKR_PRES{4, 3};
constexpr uint32_t PMC_MCKR_CSS_MAIN_CLK = PMC_MCKR_CSS(1), PMC_MCKR_CSS_PLLA_CLK = PMC_MCKR_CSS(2);
constexpr uint32_t PMC_MCKR_PRES_CLK_2 = PMC_MCKR_PRES(1);
constexpr Register PMC_SR{0x400E0668};
constexpr Field PMC_SR_MOSCXTS{0, 1}, PMC_SR_LOCKA{1, 1}, PMC_SR_MCKRDY{3, 1};
constexpr Field PMC_SR_MOSCSELS{16, 1};

constexpr Register WDT_CR{0x400E1A50}, WDT_MR{0x400E1A54};
constexpr Field WDT_CR_WDRSTT{0, 1}, WDT_CR_KEY{24, 8};
constexpr Field WDT_MR_WDV{0, 12}, WDT_MR_WDRSTEN{13, 1}, WDT_MR_WDD{16, 12};

constexpr Register PIOA_PER{0x400E0E00}, PIOA_OER{0x400E0E10}, PIOA_SODR{0x400E0E30};
constexpr Register PIOA_CODR{0x400E0E34}, PIOA_PDSR{0x400E0E3C}, PIOA_PUER{0x400E0E64};
constexpr Register PIOA_PDR{0x400E0E04}, PIOA_PUDR{0x400E0E60}, PIOA_ABSR{0x400E0E70};
constexpr Register PIOB_PER{0x400E1000}, PIOB_OER{0x400E1010}, PIOB_SODR{0x400E1030};
constexpr Register PIOB_CODR{0x400E1034}, PIOB_PUDR{0x400E1060};

constexpr Register UART_CR{0x400E0800}, UART_MR{0x400E0804}, UART_SR{0x400E0814};
constexpr Field UART_CR_RSTRX{2, 1}, UART_CR_RSTTX{3, 1}, UART_CR_RXEN{4, 1}, UART_CR_TXEN{6, 1};
constexpr Field UART_MR_PAR{9, 3}, UART_SR_TXEMPTY{9, 1};
constexpr uint32_t UART_MR_PAR_NO = UART_MR_PAR(4);
constexpr Register UART_BRGR{0x400E0820}, UART_RPR{0x400E0900}, UART_RCR{0x400E0904};
constexpr Register UART_TPR{0x400E0908}, UART_TCR{0x400E090C}, UART_RNPR{0x400E0910};
constexpr Register UART_RNCR{0x400E0914}, UART_PTCR{0x400E0920};
constexpr Field UART_PTCR_RXTEN{0, 1}, UART_PTCR_TXTEN{8, 1};

constexpr Register TC0_CCR0{0x40080000}, TC0_CMR0{0x40080004};
constexpr Register TC0_RA0{0x40080014}, TC0_RC0{0x4008001C};
constexpr Field TC0_CCR0_CLKEN{0, 1}, TC0_CCR0_CLKDIS{1, 1}, TC0_CCR0_SWTRG{2, 1};
constexpr Field TC0_CMR0_TCCLKS{0, 3}, TC0_CMR0_WAVSEL{13, 2}, TC0_CMR0_WAVE{15, 1};
constexpr Field TC0_CMR0_ACPA{16, 2}, TC0_CMR0_ACPC{18, 2}, TC0_CMR0_ASWTRG{22, 2};
constexpr uint32_t TC0_CMR0_TCCLKS_TIMER_CLOCK1 = TC0_CMR0_TCCLKS(0);  // half the CPU's
constexpr uint32_t TC0_CMR0_WAVSEL_UP_RC = TC0_CMR0_WAVSEL(2), TC0_CMR0_ACPA_SET = TC0_CMR0_ACPA(1);
constexpr uint32_t TC0_CMR0_ACPC_CLEAR = TC0_CMR0_ACPC(2);
constexpr uint32_t TC0_CMR0_ASWTRG_CLEAR = TC0_CMR0_ASWTRG(2);
constexpr Register TC0_CCR1{0x40080040}, TC0_CMR1{0x40080044}, TC0_CV1{0x40080050};
constexpr Field TC0_CCR1_CLKEN{0, 1}, TC0_CCR1_SWTRG{2, 1}, TC0_CMR1_TCCLKS{0, 3};
constexpr uint32_t TC0_CMR1_TCCLKS_TIMER_CLOCK1 = TC0_CMR1_TCCLKS(0);
constexpr Register TC0_RC1{0x4008005C}, TC0_SR1{0x40080060}, TC0_IER1{0x40080064};
constexpr Field TC0_IER1_CPCS{4, 1};
constexpr Register TC2_CCR0{0x40088000}, TC2_CMR0{0x40088004}, TC2_RA0{0x40088014};
constexpr Register TC2_RC0{0x4008801C}, TC2_CCR1{0x40088040};

constexpr Register PWM_ENA{0x40094004}, PWM_CMR4{0x40094280}, PWM_CDTY4{0x40094284};
constexpr Register PWM_CDTYUPD4{0x40094288}, PWM_CPRD4{0x4009428C}, PWM_CMR5{0x400942A0};
constexpr Field PWM_CMR4_CPRE{0, 4};
constexpr uint32_t PWM_CMR4_CPRE_MCK_DIV_2 = PWM_CMR4_CPRE(1);

constexpr Register ADC_CR{0x400C0000}, ADC_MR{0x400C0004};
constexpr Field ADC_CR_START{1, 1}, ADC_MR_TRGEN{0, 1}, ADC_MR_TRGSEL{1, 3}, ADC_MR_PRESCAL{8, 8};
constexpr Field ADC_MR_STARTUP{16, 4}, ADC_MR_TRANSFER{28, 2};
constexpr uint32_t ADC_MR_TRGSEL_ADC_TRIG1 = ADC_MR_TRGSEL(1);  // TIOA of timer channel 0
constexpr uint32_t ADC_MR_STARTUP_SUT512 = ADC_MR_STARTUP(8);
constexpr Register ADC_CHER{0x400C0010}, ADC_CHDR{0x400C0014}, ADC_LCDR{0x400C0020};
constexpr Field ADC_LCDR_LDATA{0, 12}, ADC_LCDR_CHNB{12, 4};
constexpr Register ADC_EMR{0x400C0040}, ADC_RPR{0x400C0100}, ADC_RCR{0x400C0104};
constexpr Register ADC_RNPR{0x400C0110}, ADC_RNCR{0x400C0114}, ADC_PTCR{0x400C0120};
constexpr Field ADC_EMR_TAG{24, 1}, ADC_PTCR_RXTEN{0, 1}, ADC_PTCR_RXTDIS{1, 1};

constexpr Register DACC_CR{0x400C8000}, DACC_MR{0x400C8004}, DACC_CHER{0x400C8010};
constexpr Field DACC_CR_SWRST{0, 1}, DACC_MR_TRGEN{0, 1}, DACC_MR_TRGSEL{1, 3};
constexpr Field DACC_MR_REFRESH{8, 8}, DACC_MR_STARTUP{24, 6}, DACC_CHER_CH0{0, 1};
constexpr uint32_t DACC_MR_STARTUP_1984 = DACC_MR_STARTUP(31);
constexpr Register DACC_CDR{0x400C8020}, DACC_ACR{0x400C8094};
constexpr Field DACC_ACR_IBCTLCH0{0, 2}, DACC_ACR_IBCTLDACCORE{8, 2};
constexpr Register DACC_TPR{0x400C8108}, DACC_TCR{0x400C810C}, DACC_TNPR{0x400C8118};
constexpr Register DACC_TNCR{0x400C811C}, DACC_PTCR{0x400C8120};
constexpr Field DACC_PTCR_TXTEN{8, 1}, DACC_PTCR_TXTDIS{9, 1};

// The Cortex-M3's own, which the ARMv7-M architecture fixes and the SVD leaves out.
constexpr Register SYST_CSR{0xE000E010}, SYST_RVR{0xE000E014}, SYST_CVR{0xE000E018};
constexpr Field SYST_CSR_ENABLE{0, 1}, SYST_CSR_TICKINT{1, 1}, SYST_CSR_CLKSOURCE{2, 1};
constexpr Register SCB_VTOR{0xE000ED08}, SCB_SHPR3{0xE000ED20}, NVIC_ISER0{0xE000E100};
constexpr Field SCB_SHPR3_SYSTICK{24, 8};

}  // namespace sam
