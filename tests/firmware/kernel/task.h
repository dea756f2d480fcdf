/* The part of the kernel's task.h that a heap's file uses. */
#ifndef STAND_IN_TASK_H
#define STAND_IN_TASK_H

void vTaskSuspendAll(void);
long xTaskResumeAll(void);

#endif
